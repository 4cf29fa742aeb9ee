---
- name: Copy the firmware that make firmware built
  ansible.builtin.copy:
    src: "{{ regrasp_firmware }}"
    dest: "{{ regrasp_home }}/firmware.hex"
    mode: "0644"

# The board cannot say which build it has, and may have been swapped, so this always writes.
- name: Wait for any session to end, then flash and verify
  ansible.builtin.command:
    argv: "{{ regrasp_tool + ['restart', 'avrdude', '-q', '-p', 'm328p', '-c', 'arduino', '-P', regrasp_port, '-U', regrasp_write] }}"
  vars:
    regrasp_port: "{{ regrasp_settings.hand.spec | regex_replace('^arduino:', '') }}"
    regrasp_write: flash:w:{{ regrasp_home }}/firmware.hex:i
  changed_when: true
