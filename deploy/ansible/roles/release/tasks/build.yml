---
- name: Build the wheel, unless one is given  # noqa: run-once[task], as the strategy is linear
  ansible.builtin.command:
    argv: ["{{ ansible_playbook_python }}", "{{ playbook_dir }}/wheelhouse.py", "{{ regrasp_wheelhouse }}", build]
  delegate_to: localhost
  run_once: true
  check_mode: false
  changed_when: false
  when: regrasp_wheel is not defined
  register: regrasp_built
