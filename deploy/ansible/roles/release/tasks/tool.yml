---
- name: Install regrasp-release
  ansible.builtin.copy:
    src: regrasp_release.py
    dest: /usr/local/sbin/regrasp-release
    mode: "0755"
