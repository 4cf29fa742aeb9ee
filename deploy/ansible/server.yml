---
- name: Build the wheel
  ansible.builtin.import_playbook: build.yml

- name: Provision or update the broker and the dashboard
  hosts: servers
  become: true
  roles: [server]
