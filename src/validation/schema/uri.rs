//! The schema's type `anyURI`. It is more lenient than a URL, since spaces and the like count as escaped.

/// Returns whether a text passes as an `xs:anyURI`. Only its escapes, its `#`, its scheme and its brackets count.
pub fn is_valid(text: &str) -> bool {
    let starts_with_hex_pair = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    if !text.split('%').skip(1).all(starts_with_hex_pair) || text.matches('#').count() > 1 {
        return false;
    }
    let mut rest = text;
    if let Some((scheme, after)) = text.split_once(':').filter(|(scheme, _)| !scheme.contains(['/', '?', '#'])) {
        if !is_scheme(scheme) || after.is_empty() || after.starts_with('#') {
            return false;
        }
        if !after.starts_with('/') {
            return true;
        }
        rest = after;
    }
    if rest == "//" {
        return false;
    }
    let path = rest.split_once(['?', '#']).map_or(rest, |(path, _)| path);
    !without_ip_address(path).contains(['[', ']'])
}

fn is_scheme(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
}

/// Takes a host that is an IPv6 address, and its port, off the front of a path. Before the query, brackets may stand
/// only around such a host.
fn without_ip_address(path: &str) -> &str {
    let Some((address, rest)) = path.strip_prefix("//[").and_then(|rest| rest.split_once(']')) else { return path };
    let after_port = rest.strip_prefix(':').map_or(rest, |port| port.trim_start_matches(|c: char| c.is_ascii_digit()));
    let ends_host = after_port.is_empty() || after_port.starts_with('/');
    if ends_host && address.parse::<std::net::Ipv6Addr>().is_ok() { after_port } else { path }
}
