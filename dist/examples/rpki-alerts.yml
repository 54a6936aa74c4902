# Prometheus alerts for "4map6-rpki serve --metrics". List this file under rule_files.
# The first two suit a CA that refreshes daily, with manifests that last 7 days.
groups:
  - name: 4map6-rpki
    rules:
      - alert: RpkiPublicationExpiresSoon
        expr: m46_rpki_moa_expires_in_seconds{type=~"manifest|crl|json"} < 2 * 86400
        annotations:
          summary: MOAs end within 2 days. Is the CA refreshed, and its repository fetched?
      - alert: RpkiMoaExpiresSoon
        expr: m46_rpki_moa_expires_in_seconds{type=~"moa|certificate"} < 7 * 86400
        annotations:
          summary: A MOA, or a certificate above one, ends within 7 days. The log names it.
      - alert: RpkiMoaExpired
        expr: increase(m46_rpki_expired_tuples_total[1h]) > 0
        annotations:
          summary: MOAs have expired, and routers no longer have them. The log names them.
      - alert: RpkiInputFailing
        expr: m46_rpki_input_up == 0
        for: 15m
        annotations:
          summary: An input cannot be read, so its changes do not reach the routers.
      - alert: RpkiInputStale
        expr: m46_rpki_input_stale == 1
        for: 15m
        annotations:
          summary: The validator that writes this JSON has stopped.
      - alert: RpkiPointFailing
        expr: m46_rpki_remembered_points > 0
        for: 1h
        annotations:
          summary: A publication point is broken, and its last good copy stands in.
      - alert: RpkiObjectsRejected
        expr: m46_rpki_rejected_objects > 0
        for: 1h
        annotations:
          summary: The validator rejects files. The log says why.
      - alert: RpkiStateUnsaved
        expr: m46_rpki_unsaved_points > 0
        for: 15m
        annotations:
          summary: The state folder cannot be written.
      - alert: RpkiNoRouters
        expr: m46_rpki_routers == 0
        for: 15m
        annotations:
          summary: No router is connected to this cache.
