---
# Fill this in, and then: ansible-vault encrypt inventory/group_vars/all/vault.yml
# A password for each device and for the dashboard, as from: openssl rand -hex 16
vault_broker_passwords: {}
#   dashboard: ...
#   hand-01: ...
#   hand-02: ...

# From: regrasp dashboard --hash-password
vault_therapist_hash: ""
