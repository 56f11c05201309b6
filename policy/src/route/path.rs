//! The path of a request, read as servers agree to read it. Where they disagree, it is refused.

use percent_encoding::percent_decode_str;

#[derive(Debug)]
pub struct RequestPath {
    /// Decoded, with `.`, `..` and empty segments resolved.
    pub(super) normal: Vec<String>,
    /// Decoded, and no more.
    pub(super) literal: Vec<String>,
}

impl RequestPath {
    /// Takes a path with its query. Fails with the reason why it is ambiguous.
    pub fn parse(target: &str) -> Result<Self, &'static str> {
        let path = target.split_once('?').map_or(target, |(path, _)| path);
        if !path.starts_with('/') || target.contains(['#', ' ']) {
            return Err("its path does not begin with /, or holds # or a space");
        }
        let literal: Vec<String> =
            path.split_terminator('/').skip(1).map(decode).collect::<Result<_, _>>()?;
        let mut normal = Vec::new();
        for segment in &literal {
            match segment.as_str() {
                "" | "." => {}
                ".." if path.contains("//") => {
                    return Err("its path has both .. and //, which servers resolve in either order");
                }
                ".." => drop(normal.pop().ok_or("its path climbs above the root")?),
                _ => normal.push(segment.clone()),
            }
        }
        Ok(Self { normal, literal })
    }
}

fn decode(segment: &str) -> Result<String, &'static str> {
    let decoded = percent_decode_str(segment).decode_utf8().map_err(|_| "its path is not UTF-8")?;
    if decoded.contains(['/', '\\', ';', '%', '?', '#']) || decoded.contains(char::is_control) {
        return Err("a segment of its path holds /, \\, ;, %, ?, # or a control character");
    }
    if matches!(&*decoded, "." | "..") && decoded != segment {
        return Err("its path has an escaped dot segment");
    }
    Ok(decoded.into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_servers_read_differently_is_refused() {
        for target in [
            "a",
            "/a%2Fb",
            "/a%2fb",
            "/a%252Fb",
            "/a\\b",
            "/a%5Cb",
            "/a;x/b",
            "/%2e%2e/a",
            "/a/.%2E/b",
            "/../a",
            "/a//../b",
            "/a%00",
            "/a%zz",
            "/%ff",
            "/a#b",
            "/a%3Fb",
        ] {
            assert!(RequestPath::parse(target).is_err(), "{target}");
        }
        assert_eq!(
            RequestPath::parse("/a/../b//?c=%2F;").err(),
            Some("its path has both .. and //, which servers resolve in either order")
        );
        assert_eq!(
            RequestPath::parse("/a/../b/./qwen%3A32b%40gpu-1/?c=%2F;").unwrap().normal,
            ["b", "qwen:32b@gpu-1"]
        );
    }
}
