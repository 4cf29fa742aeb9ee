---
- name: Build the wheel
  ansible.builtin.import_playbook: build.yml

- name: Find the devices
  ansible.builtin.import_playbook: awake.yml

- name: Update the release, the canary first
  hosts: awake_canaries:awake
  become: true
  serial: [1, 25%]
  max_fail_percentage: 0
  tasks:
    - name: Update
      ansible.builtin.import_role:
        name: release
        tasks_from: update
