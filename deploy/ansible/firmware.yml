---
- name: Find the devices
  ansible.builtin.import_playbook: awake.yml

- name: Flash the hand's firmware, the canary first
  hosts: awake_canaries:awake
  become: true
  serial: [1, 25%]
  max_fail_percentage: 0
  gather_facts: false
  tasks:
    - name: Flash
      ansible.builtin.import_role:
        name: release
        tasks_from: firmware
      when: regrasp_settings.hand.spec | default('') is match('arduino:')
