# docker compose up --build, then open http://127.0.0.1:8501. The settings are in docs/deployment.md.
services:
  lab:
    build: .
    ports:
      - "127.0.0.1:8501:8501"
    environment:
      SPATIALCORE_WORKERS: "4"
    volumes:
      - work:/work
    read_only: true
    tmpfs:
      - /tmp
    mem_limit: 8g
    init: true
    restart: unless-stopped
    stop_grace_period: 60s

volumes:
  work:
