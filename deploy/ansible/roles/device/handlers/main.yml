---
- name: Reboot between sessions
  ansible.builtin.reboot:
    reboot_command: /usr/local/sbin/regrasp-release --patience-s={{ regrasp_patience_s }} reboot
