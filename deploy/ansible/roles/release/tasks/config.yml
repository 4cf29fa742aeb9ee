---
- name: Write the settings beside those in use
  vars:
    regrasp_text: "{{ lookup('ansible.builtin.template', 'settings.toml.j2') }}"
    regrasp_name: "{{ (regrasp_text | hash('sha256'))[:12] }}.toml"
  block:
    - name: Write them
      ansible.builtin.copy:
        content: "{{ regrasp_text }}"
        dest: "{{ regrasp_home }}/configs/{{ regrasp_name }}"
        group: "{{ regrasp_service }}"
        mode: "0640"

    - name: Test them and switch
      ansible.builtin.import_tasks: switch.yml
      vars:
        regrasp_slot: config
        regrasp_tester: "{{ 'current' if regrasp_current.stat.exists else '' }}"
        regrasp_tested: ["--config={{ regrasp_home }}/configs/{{ regrasp_name }}"]
