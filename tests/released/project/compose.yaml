services:
  shop:
    image: shop
    environment: {PORT: 80, APP_DEBUG: "true"}
