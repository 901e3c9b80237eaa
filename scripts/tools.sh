# shellcheck shell=bash
# Installers for the scripts that source this from the project's root.

# Installs the Debian packages that are missing.
install_packages() {
    local package missing=() as_root=()
    for package; do
        dpkg-query --show --showformat='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o Acquire::Retries=5
        -o DPkg::Lock::Timeout=300)
    "${apt[@]}" update
    "${apt[@]}" install --no-install-recommends "${missing[@]}" >/dev/null
}

# Installs conda-forge's build of each NAME=VERSION in target/programs, and puts it first on the PATH.
install_programs() {
    local program prefix
    for program; do
        prefix=$PWD/target/programs/${program/=/-}
        if [[ ! -e $prefix/complete ]]; then
            if ! command -v micromamba >/dev/null; then
                echo "Cannot install $program: micromamba is not on the PATH. Install it first." >&2
                return 1
            fi
            rm -rf "$prefix"
            micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge "$program"
            touch "$prefix/complete"
        fi
        PATH=$prefix/bin:$PATH
    done
}

# Runs `pip install` in TOOLS_VENV, by default target/venv, and puts that first on the PATH.
install_python() {
    local venv=${TOOLS_VENV:-$PWD/target/venv}
    if [[ ! -x $venv/bin/pip ]]; then
        python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
        python3 -m venv "$venv"
    fi
    "$venv/bin/pip" install --quiet --disable-pip-version-check --retries 10 --timeout 60 "$@"
    PATH=$venv/bin:$PATH
}

# Sets ISOMUSH_BINARY, unless it is set, to a build that shares its dependencies with `cargo test`.
build_binary() {
    if [[ -z ${ISOMUSH_BINARY:-} ]]; then
        # The tests' dependencies turn this feature on.
        cargo build --release --features tokio/test-util
        ISOMUSH_BINARY=${CARGO_TARGET_DIR:-target}/release/isomush
    fi
    ISOMUSH_BINARY=$(realpath -e "$ISOMUSH_BINARY")
    export ISOMUSH_BINARY
}
