---
- name: Wait for any session to end, then roll back the {{ regrasp_roll_back }}
  ansible.builtin.command:
    argv: "{{ regrasp_tool + ['roll-back', regrasp_roll_back] }}"
  changed_when: true
