port: 70000
workers: many
colour: red
