apiVersion: v1
kind: Pod
metadata: {name: shop}
spec:
  containers: [{name: shop, image: shop, args: [-p, "9000"]}]
---
apiVersion: v1
kind: ConfigMap
metadata: {name: shop}
data:
  app.toml: |
    retry = "often"
