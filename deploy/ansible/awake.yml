---
# Every playbook for devices starts here, and then takes awake_canaries:awake one batch at a time.
- name: Find the devices that are switched on
  hosts: devices
  gather_facts: false
  tasks:
    - name: Call each device
      ansible.builtin.ping:
      ignore_unreachable: true
      register: regrasp_call

    - name: Sort them
      ansible.builtin.group_by:
        key: >-
          {{ 'asleep' if regrasp_call.unreachable | default(false)
             else 'awake_canaries' if inventory_hostname in groups.canaries | default([])
             else 'awake' }}
      changed_when: false

    - name: List those that are not
      ansible.builtin.debug:
        msg: "Switched off or out of reach, and left for next time: {{ groups.asleep | join(', ') }}"
      when: inventory_hostname == groups.asleep | default([none]) | first
