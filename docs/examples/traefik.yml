# Dynamic configuration that guards the application on port 9000. Forwarding the body requires Traefik 3.3.
# Long waits, streamed answers and WebSockets need no settings.
http:
  # Traefik allocates all of maxBodySize for every request, however short its body is. So requests that are known
  # to be under 1 MB, which most are, get a buffer of 1 MB. Only the rest get the 32 MiB that Portcullis accepts.
  routers:
    application-small:
      rule: PathPrefix(`/`) && (Method(`GET`) || HeaderRegexp(`Content-Length`, `^[0-9]{1,6}$`))
      priority: 2
      middlewares: [set-headers, portcullis-small, drop-headers]
      service: application
    application-large:
      rule: PathPrefix(`/`)
      priority: 1
      middlewares: [set-headers, portcullis-large, drop-headers]
      service: application
  middlewares:
    set-headers:
      headers:
        customRequestHeaders:
          # Name the application's workspace here. Without this header, the client chooses one.
          X-Space-Id: default
          # With Expect, Traefik answers 500 when Portcullis decides without reading the body.
          Expect: ""
    portcullis-small:
      forwardAuth:
        address: http://127.0.0.1:8080/auth/forward
        trustForwardHeader: false
        forwardBody: true
        maxBodySize: 1000000
        authResponseHeaders: [X-Portcullis-User, X-Portcullis-User-Id, X-Portcullis-Workspace]
    portcullis-large:
      forwardAuth:
        address: http://127.0.0.1:8080/auth/forward
        trustForwardHeader: false
        forwardBody: true
        maxBodySize: 33554432
        authResponseHeaders: [X-Portcullis-User, X-Portcullis-User-Id, X-Portcullis-Workspace]
    # The application sees neither the API key nor a workspace that the client named.
    drop-headers:
      headers:
        customRequestHeaders:
          Authorization: ""
          X-Api-Key: ""
          Api-Key: ""
          X-Space-Id: ""
  services:
    application:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:9000
