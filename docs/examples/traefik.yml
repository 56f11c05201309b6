# Dynamic configuration that guards the application on port 9000. Forwarding the body takes Traefik 3.3.
http:
  routers:
    application:
      rule: PathPrefix(`/`)
      middlewares: [portcullis, drop-token]
      service: application
  middlewares:
    portcullis:
      forwardAuth:
        address: http://127.0.0.1:8080/auth/forward
        forwardBody: true
        maxBodySize: 33554432
        authResponseHeaders: [X-Portcullis-User, X-Portcullis-User-Id, X-Portcullis-Workspace]
    drop-token:
      headers:
        customRequestHeaders:
          Authorization: ""
  services:
    application:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:9000
