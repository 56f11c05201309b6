//! What the server says of itself. Each takes the address that SCIM's own begin with.

use serde_json::{Value, json};
use service::scim::{ENTERPRISE, Kind, MOST_RESULTS};

pub fn configuration(base: &str) -> Value {
    let token = json!({ "type": "oauthbearertoken", "name": "Bearer token", "description": "A Portcullis token.", "primary": true });
    let features = json!({
        "patch": { "supported": true },
        "filter": { "supported": true, "maxResults": MOST_RESULTS },
        "bulk": { "supported": false, "maxOperations": 0, "maxPayloadSize": 0 },
        "changePassword": { "supported": false },
        "sort": { "supported": false },
        "etag": { "supported": false },
        "authenticationSchemes": [token],
    });
    described("ServiceProviderConfig", format!("{base}/ServiceProviderConfig"), features)
}

pub fn resource_types(base: &str) -> Vec<Value> {
    let describe = |kind: Kind| {
        let (name, extensions) = (
            kind.name(),
            Vec::from_iter((kind == Kind::User).then(|| json!({ "schema": ENTERPRISE, "required": false }))),
        );
        let about = json!({ "id": name, "name": name, "endpoint": format!("/{name}s"), "schema": kind.schema(), "schemaExtensions": extensions });
        described("ResourceType", format!("{base}/ResourceTypes/{name}"), about)
    };
    [Kind::User, Kind::Group].map(describe).into()
}

pub fn schemas(base: &str) -> Vec<Value> {
    let describe = |(id, name, attributes)| {
        described(
            "Schema",
            format!("{base}/Schemas/{id}"),
            json!({ "id": id, "name": name, "attributes": attributes }),
        )
    };
    service::scim::schemas().map(describe).into()
}

fn described(kind: &str, location: String, mut about: Value) -> Value {
    about["schemas"] = json!([format!("urn:ietf:params:scim:schemas:core:2.0:{kind}")]);
    about["meta"] = json!({ "resourceType": kind, "location": location });
    about
}
