//! The policy file's JSON Schema, for editors. It is made from the types that read the file.

use policy::wire::PolicyFile;
use serde_json::{Map, Value, json};
use utoipa::{PartialSchema, ToSchema};

pub fn policy_schema() -> Value {
    let mut parts = Vec::new();
    PolicyFile::schemas(&mut parts);
    let mut schema = json!(PolicyFile::schema());
    schema["$schema"] = json!("https://json-schema.org/draft/2020-12/schema");
    schema["title"] = json!("Portcullis policy file");
    schema["properties"]["version"] = json!({ "const": 1 });
    schema["$defs"] =
        Value::Object(parts.into_iter().map(|(name, part)| (name, json!(part))).collect::<Map<_, _>>());
    if let Some(role) = schema["$defs"]["RoleInput"]["properties"].as_object_mut() {
        role.retain(|key, _| key != "from" && key != "version");
    }
    make_standalone(&mut schema);
    schema
}

/// References stay within the document, and an unknown key is an error, as it is to `apply`.
fn make_standalone(schema: &mut Value) {
    match schema {
        Value::Object(fields) => {
            fields.values_mut().for_each(make_standalone);
            if let Some(Value::String(reference)) = fields.get_mut("$ref") {
                *reference = reference.replace("#/components/schemas/", "#/$defs/");
            }
            if fields.contains_key("properties") {
                fields.insert("additionalProperties".to_owned(), false.into());
            }
        }
        Value::Array(items) => items.iter_mut().for_each(make_standalone),
        _ => {}
    }
}
