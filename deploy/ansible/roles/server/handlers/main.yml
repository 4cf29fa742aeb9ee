---
- name: Restart Mosquitto
  ansible.builtin.systemd_service:
    name: mosquitto
    state: restarted
    enabled: true
