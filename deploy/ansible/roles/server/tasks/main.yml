---
- name: Check that the dashboard has a password for the broker
  ansible.builtin.assert:
    that: "'dashboard' in regrasp_broker_passwords"
    fail_msg: Add dashboard to vault_broker_passwords.
    quiet: true

- name: Install the dashboard
  ansible.builtin.import_role:
    name: release
  vars:
    regrasp_service: regrasp-dashboard
    regrasp_extras: dashboard
    regrasp_always_update: true
    regrasp_self_test: [dashboard, --check]
    regrasp_packages: [mosquitto]
    regrasp_groups: []
    regrasp_whole_files:
      mqtt-password: "{{ regrasp_broker_passwords.dashboard }}"
      server.pem: "{{ regrasp_broker_certificate }}"
      server.key: "{{ regrasp_broker_key }}"
    regrasp_own_settings:
      port: 8443
      cert_file: /etc/regrasp-dashboard/server.pem
      key_file: /etc/regrasp-dashboard/server.key
      mqtt:
        url: "{{ regrasp_broker_url }}"
        password_file: /etc/regrasp-dashboard/mqtt-password
        ca_file: /etc/regrasp-dashboard/server.pem
    regrasp_whole_settings: "{{ regrasp_own_settings | combine(regrasp_dashboard, recursive=true) }}"

- name: Set up the broker
  ansible.builtin.import_tasks: broker.yml
