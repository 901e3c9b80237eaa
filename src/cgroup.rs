//! The limit on memory that a container or a batch system has set.

use std::fs::read_to_string;
use std::path::Path;

/// The rest of the limit is for a scan that is too large for `--memory`, and for the allocator.
const USABLE_SHARE: f64 = 0.75;

/// Without a limit, more than any machine has.
pub(crate) fn usable_memory() -> u64 {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limit = limit(&groups, Path::new("/sys/fs/cgroup"));
    limit.map_or(u64::MAX, |bytes| (bytes as f64 * USABLE_SHARE) as u64)
}

/// The lowest limit of the process's group and those above it, in either version of cgroups. In a
/// container its own group may be mounted as the root, which is among those.
fn limit(groups: &str, mount: &Path) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|it| it == "memory") => {
                (mount.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let of_group = |it: &Path| {
            read_to_string(root.join(it).join(file))
                .ok()?
                .trim()
                .parse()
                .ok()
        };
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(of_group)
            .min()
    };
    groups.lines().filter_map(of_line).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_above_the_process_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("job/memory.max", "700\n"),
            ("job/step/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "500\n"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        assert_eq!(limit("0::/job/step\n", mount.path()), Some(700));
        assert_eq!(
            limit("5:cpu:/job\n4:memory:/docker/1\n", mount.path()),
            Some(500)
        );
        assert_eq!(limit("0::/other\n", mount.path()), None);
    }
}
