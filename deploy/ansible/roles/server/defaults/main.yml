---
# As in docs/dashboard.md. The broker and the certificate are added to it.
regrasp_dashboard: {}
