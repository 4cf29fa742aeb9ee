# An automation for Home Assistant. Put your device's id in place of hand_07, with _ for each -.
alias: No Regrasp practice in three days
trigger:
  - platform: time
    at: "18:00:00"
condition:
  - condition: template
    value_template: >-
      {% set last = as_timestamp(states('sensor.regrasp_hand_07_last_practice'), 0) %}
      {{ now().timestamp() - last > 3 * 24 * 3600 }}
action:
  - service: persistent_notification.create
    data:
      title: Regrasp
      message: There has been no hand practice for three days.
