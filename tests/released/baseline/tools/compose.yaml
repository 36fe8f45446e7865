services:
  mail: {image: mail, enviroment: {}}
  cron: {image: cron, depends_on: [db]}
