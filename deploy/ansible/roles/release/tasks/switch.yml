---
- name: Self-test the {{ regrasp_slot }}
  ansible.builtin.command:
    argv: >-
      {{ ['runuser', '-u', regrasp_service, '--', [regrasp_home, regrasp_tester, 'bin/regrasp'] | path_join]
         + regrasp_self_test + regrasp_tested + ['--data-dir=/var/lib/' ~ regrasp_service] }}
    chdir: /
  changed_when: false
  when: regrasp_tester | length > 0

- name: Wait for any session to end, then switch the {{ regrasp_slot }}
  ansible.builtin.command:
    argv: "{{ regrasp_tool + ['switch', regrasp_slot, regrasp_name] }}"
  register: regrasp_switched
  changed_when: regrasp_switched.stdout is match('changed')
