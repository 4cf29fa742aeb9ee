---
- name: Find the devices
  ansible.builtin.import_playbook: awake.yml

- name: Deliver each wearer's model, the canary first
  hosts: awake_canaries:awake
  become: true
  serial: [1, 25%]
  max_fail_percentage: 0
  gather_facts: false
  tasks:
    - name: Deliver
      ansible.builtin.import_role:
        name: release
        tasks_from: model
      when: regrasp_model is defined
