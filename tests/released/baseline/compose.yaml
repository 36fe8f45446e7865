services:
  api:
    image: "api:1${TAG}${SUFFIX}"
    environment: {WORKERS: few}
