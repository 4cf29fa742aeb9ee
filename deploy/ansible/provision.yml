---
- name: Build the wheel
  ansible.builtin.import_playbook: build.yml

- name: Find the devices
  ansible.builtin.import_playbook: awake.yml

- name: Provision the devices, or change their settings
  hosts: awake_canaries:awake
  become: true
  serial: [1, 25%]
  max_fail_percentage: 0
  roles: [device]
