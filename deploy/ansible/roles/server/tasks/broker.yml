---
- name: Make the broker's folder
  ansible.builtin.file:
    path: /etc/mosquitto/regrasp
    state: directory
    group: mosquitto
    mode: "0750"

- name: Install its settings, its ACL and its certificate
  ansible.builtin.copy:
    content: "{{ regrasp_contents[item] }}"
    dest: /etc/mosquitto/{{ item }}
    group: mosquitto
    mode: "0640"
  loop: "{{ regrasp_contents.keys() | list }}"
  vars:
    regrasp_contents:
      conf.d/regrasp.conf: "{{ lookup('ansible.builtin.file', playbook_dir ~ '/../mosquitto/regrasp.conf', rstrip=false) }}"
      regrasp/acl: "{{ lookup('ansible.builtin.file', playbook_dir ~ '/../mosquitto/acl', rstrip=false) }}"
      regrasp/server.pem: "{{ regrasp_broker_certificate }}"
      regrasp/server.key: "{{ regrasp_broker_key }}"
  diff: false
  notify: Restart Mosquitto

# Hashes are salted anew each time, so a digest of the whole list says whether it has changed.
- name: Hash its passwords
  ansible.builtin.shell:
    chdir: /etc/mosquitto/regrasp
    creates: /etc/mosquitto/regrasp/made-from-{{ regrasp_digest }}
    stdin: "{{ regrasp_broker_passwords | dictsort | map('join', ':') | join('\n') }}"
    cmd: |
      set -e; umask 077
      cat > passwords.new && mosquitto_passwd -U passwords.new
      chown mosquitto: passwords.new && mv passwords.new passwords
      rm -f made-from-* && touch made-from-{{ regrasp_digest }}
  vars:
    regrasp_digest: "{{ ((regrasp_broker_passwords | dictsort | to_json ~ regrasp_broker_key) | hash('sha256'))[:16] }}"
  no_log: true
  notify: Restart Mosquitto
