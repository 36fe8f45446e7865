code: [app.py]
fields:
  port: {type: integer, env: PORT, validate: {max: 65535}}
  workers: {type: integer, env: WORKERS}
targets:
  staging: {files: [staging.yaml]}
  production: {compose: {files: [compose.yaml], service: api}}
