services:
  wavecut:
    build:
      context: ..
      dockerfile: deploy/Containerfile
    image: wavecut
    ports: ["127.0.0.1:8642:8642"]
    environment:
      WAVECUT_TOKEN: ${WAVECUT_TOKEN:?set it to a long random string}
      WAVECUT_TIME_LIMIT: "3600"
    volumes: ["store:/var/lib/wavecut"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    mem_limit: 8g
    stop_grace_period: 40s
    restart: unless-stopped

volumes:
  store:
