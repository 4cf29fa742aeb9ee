---
- name: Find the devices
  ansible.builtin.import_playbook: awake.yml

- name: Go back to the previous release, model or configuration
  hosts: awake_canaries:awake
  become: true
  gather_facts: false
  tasks:
    - name: Roll back
      ansible.builtin.import_role:
        name: release
        tasks_from: rollback
