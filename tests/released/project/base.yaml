pool: {min: 1, max: 4}
tls: {auto: true}
limits: {orders: 5}
point: [1, 2.5]
since: 2024-05-01
---
port: 1
