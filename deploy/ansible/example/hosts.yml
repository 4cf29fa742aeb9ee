---
# A device's name here is its id on the broker, so not a person's.
devices:
  hosts:
    hand-01: {ansible_host: 10.8.0.11}
    hand-02: {ansible_host: 10.8.0.12}

# Updated first. Best is one in the clinic, with a headset and a hand.
canaries:
  hosts:
    hand-01:

servers:
  hosts:
    clinic: {ansible_host: 10.8.0.1}
