autoEnv: {prefix: APP_, separator: __}
autoCli: false
implicitDefaults: false
unknownKeys: error
rules: {deprecated: error, plaintext-secret: "off"}
exclude: [ignored.yaml]
refs: {"https://example.org/": .}
documents: [{files: job.json, schema: "https://example.org/job.schema.json"}]
checks: [{expr: value.pool.min <= value.pool.max, message: the pool's bounds are crossed}]
types:
  port: {type: integer, validate: {min: 1, max: 65535}}
fields:
  port: {type: port, env: [PORT, HTTP_PORT], cli: p, required: explicit, description: Where it listens}
  adminPort: {type: port, defaultExpr: parent.port + 1}
  name: {type: string, defaultValue: shop, validate: [{transform: lower}, kebabCase, {maxLength: 20}]}
  token: {type: string, sensitive: true, when: {target: cluster, then: {required: true}, else: {required: false}}}
  debug: {type: boolean, default: false, cli: true, when: {if: root.port == 80, then: {never: not on port 80}}}
  level: {type: string, oneOf: [info, warn], default: info, messages: {one-of: pick a level}}
  since: {type: date, nullable: true, validate: {after: 2020-01-01}}
  old: {type: number, deprecated: use `pool`, undefinable: true}
  hosts: {type: array, item: {type: string, validate: {format: hostname}}, separator: ";", validate: unique}
  limits: {type: map, keys: string, values: integer}
  point: {type: tuple, items: [number, number]}
  retry: {type: union, of: [bool, integer]}
  extra: {type: any, validate: {jsonSchema: {type: object}}}
  pool: {fields: {min: integer, max: integer}}
  tls:
    fields:
      cert: {type: string, and: chain, or: auto, xor: auto}
      chain: string
      auto: bool
targets:
  staging:
    files: [{path: base.yaml, document: 1}, {path: absent.toml, optional: true}]
    envFiles: [staging.env]
    env: {APP_NAME: Shop, APP_OLD: ""}
    provided: [APP_TOKEN]
    args: --debug
    defaults: {retry: 3}
    interpolate: true
    emptyIsUnset: true
  tenant: {extends: staging, each: tenants/*, firstFileWins: true}
  laptop: {files: [{path: base.yaml, document: 1}], compose: {files: [compose.yaml], service: shop}}
  cluster:
    files: [{path: base.yaml, document: 1}]
    kubernetes: {manifests: [pod.yaml], workload: shop, container: shop, configFiles: [shop/app.toml]}
