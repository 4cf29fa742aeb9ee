---
- name: Reload systemd
  ansible.builtin.systemd_service:
    daemon_reload: true

- name: Restart between sessions
  ansible.builtin.command:
    argv: "{{ regrasp_tool + ['restart'] }}"
  changed_when: true
