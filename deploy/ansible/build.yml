---
# Once, before any host is touched, so that an edit made meanwhile cannot slip past the canary.
- name: Build Regrasp's wheel
  hosts: all
  gather_facts: false
  tasks:
    - name: Build it on the workstation
      ansible.builtin.import_role:
        name: release
        tasks_from: build
