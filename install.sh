#!/usr/bin/env bash
# Installs, upgrades or removes Edgewatch. docs/install.md says what goes where.
set -euo pipefail
umask 022
export PATH=/usr/sbin:/usr/bin:/sbin:/bin

CLONE=$(dirname "$(readlink -f "$0")")
readonly CLONE PROGRAM=/opt/edgewatch SETTINGS=/etc/edgewatch STATE=/var/lib/edgewatch
readonly UNITS=/etc/systemd/system COMMANDS=/usr/local/bin

usage() {
  cat <<'END'
Usage: sudo ./install.sh [--broker URL] [--name NAME] [--source SOURCE]
       sudo ./install.sh --receiver --broker URL [--out DIR]
       sudo ./install.sh --uninstall [--purge]

  --broker URL     mqtt://user@host or mqtts://user@host. The password is asked for, unless it is in
                   the URL, and is kept where only root can read it.
  --name NAME      The camera's name; the host's by default. A new name adds a camera.
  --source SOURCE  picamera (the default on a Pi), /dev/video0 (elsewhere), or an RTSP or HTTP URL.
  --receiver       Set up the hub's receiver instead of a camera.
  --out DIR        Where the receiver puts clips; /srv/edgewatch by default.
  --uninstall      Remove the program. Settings, keys and clips stay, unless --purge is given too.

Running it again upgrades. Keys, clips, and all settings that no option names stay as they are.
END
}

say() { printf '==> %s\n' "$*" >&2; }

refuse() {
  printf 'install.sh: %s\n' "$*" >&2
  exit 2
}

read_options() {
  broker='' name='' source='' out='' receiver='' uninstall='' purge=''
  while (($#)); do
    case $1 in
      --broker=* | --name=* | --source=* | --out=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
      --broker | --name | --source | --out)
        [[ ${2-} && $2 != --* ]] || refuse "$1 needs a value"
        printf -v "${1#--}" %s "$2"
        shift 2
        ;;
      --receiver | --uninstall | --purge)
        printf -v "${1#--}" yes
        shift
        ;;
      -h | --help)
        usage
        exit
        ;;
      # Only an option's name is repeated, since anything else may hold a password.
      --*) refuse "unknown option ${1%%[!a-z-]*}; see --help" ;;
      *) refuse "a value without an option; put a name with spaces in quotes, or see --help" ;;
    esac
  done
}

check_options() {
  [[ -z $broker || $broker =~ ^mqtts?://. ]] || refuse "--broker must look like mqtt://host or mqtts://host"
  [[ -z $purge || $uninstall ]] || refuse "--purge goes with --uninstall"
  [[ -z $uninstall || -z $broker$name$source$out$receiver ]] ||
    refuse "--uninstall removes the whole program, and takes no option but --purge"
  [[ -z $out || $receiver ]] || refuse "--out goes with --receiver"
  [[ -z $receiver || -z $name$source ]] || refuse "--name and --source are for a camera, not for --receiver"
  [[ -z $receiver || $broker || -e $SETTINGS/receiver.yaml ]] || refuse "--receiver needs --broker"
  [[ $out != *[\"\\[:cntrl:]]* ]] || refuse "--out must not hold a quote, a backslash or a line break"
}

check_system() {
  ((EUID == 0)) || refuse "run this with sudo"
  command -v apt-get >/dev/null || refuse "this needs Raspberry Pi OS or Debian"
  [[ $(getconf LONG_BIT) == 64 ]] || refuse "this needs a 64-bit system: OpenCV has no wheel for 32 bits"
}

systemd_runs() { [[ -d /run/systemd/system ]]; }

unit_of() {
  if [[ $1 == receiver ]]; then echo edgewatch-receiver.service; else echo "edgewatch@$1.service"; fi
}

all_units() {
  local file
  for file in "$SETTINGS"/*.yaml; do
    [[ ! -e $file ]] || unit_of "$(basename "$file" .yaml)"
  done
}

install_packages() {
  say "Installing system packages"
  local packages=(ca-certificates procps python3 python3-numpy python3-venv systemd)
  apt-get update -qq >&2 || say "Some package lists could not be updated; going on with those at hand"
  if [[ -z $receiver ]] && apt-cache show python3-picamera2 &>/dev/null; then
    packages+=(python3-picamera2)
  fi
  # A freshly started Pi is often busy with its own updates.
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends --no-upgrade \
    -o DPkg::Lock::Timeout=300 "${packages[@]}" >/dev/null
  python3 -I -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    refuse "this needs Python 3.11, which comes with Bookworm and later"
}

# Each release gets an environment of its own, so that a failed upgrade leaves the last one running.
build_release() {
  say "Installing Edgewatch and its libraries"
  mkdir -p "$PROGRAM"
  release=$(mktemp -d "$PROGRAM/release-XXXXXX")
  trap '[[ $PROGRAM/current -ef $release ]] || rm -rf "$release"' EXIT
  chmod 755 "$release"
  python3 -I -m venv --system-site-packages "$release"

  # Not in the clone, which would get files of root's, nor in /tmp, which may be a small Pi's memory.
  local work=$release/work
  mkdir -p "$work/source"
  cp -r "$CLONE"/{pyproject.toml,README.md,edge} "$work/source"
  # picamera2 is built against the system's numpy, and stops importing under any other.
  python3 -I -c 'import numpy; print(f"numpy=={numpy.__version__}")' >"$work/constraints.txt"
  TMPDIR=$work "$release/bin/python" -I -m pip install --quiet --no-cache-dir --prefer-binary \
    --disable-pip-version-check --constraint "$work/constraints.txt" "$work/source" >&2
  rm -rf "$work"

  "$release/bin/python" -I -c 'import edge.cli.run, edge.cli.receive'
  if python3 -I -c 'import picamera2' &>/dev/null; then
    "$release/bin/python" -I -c 'import picamera2'
  fi
}

# Sets `instance` to the one that the options are about, or to nothing on a plain upgrade.
configure() {
  getent passwd edgewatch >/dev/null ||
    useradd --system --user-group --groups video --home-dir "$STATE" --shell /usr/sbin/nologin edgewatch
  [[ -z $receiver ]] || prepare_receiver_folder
  # Through the environment, which other users cannot read.
  instance=$(BROKER=$broker NAME=$name SOURCE=$source RECEIVER=$receiver \
    "$release/bin/python" -I -X utf8 "$CLONE/installer/configure.py" "$SETTINGS" edgewatch)
  [[ -z $instance ]] || install -d -m 700 -o edgewatch -g edgewatch "$STATE/$instance"
}

prepare_receiver_folder() {
  local drop_in=$UNITS/edgewatch-receiver.service.d/out.conf folder
  [[ $out || ! -e $drop_in ]] || return 0
  folder=$(realpath -m -- "${out:-/srv/edgewatch}")
  [[ -e $folder ]] || install -d -o edgewatch -g edgewatch "$folder"
  runuser -u edgewatch -- test -d "$folder" -a -w "$folder" ||
    refuse "the user edgewatch cannot write to $folder; name a new folder, or one that it owns"
  folder=${folder//%/%%}
  mkdir -p "${drop_in%/*}"
  printf '[Service]\nEnvironment="OUT=%s"\nReadWritePaths="%s"\n' "$folder" "$folder" >"$drop_in"
}

switch_to_release() {
  local wanted=()
  # After an uninstall, all come back. Otherwise a camera that was disabled stays so.
  [[ -e $UNITS/edgewatch@.service ]] || mapfile -t wanted < <(all_units)
  [[ -z $instance ]] || wanted+=("$(unit_of "$instance")")

  sync -f "$release"
  ln -sfn "$release" "$PROGRAM/next"
  mv -T "$PROGRAM/next" "$PROGRAM/current"
  install -D -m 755 "$CLONE/installer/edgewatchctl" "$COMMANDS/edgewatchctl"
  ln -sfn "$PROGRAM/current/bin/edgewatch" "$COMMANDS/edgewatch"
  install -m 644 "$CLONE"/systemd/*.service "$UNITS"
  ((${#wanted[@]} == 0)) || systemctl enable --quiet "${wanted[@]}"

  failed=''
  if systemd_runs; then
    systemctl daemon-reload
    local unit
    for unit in $(all_units); do
      if [[ " ${wanted[*]} " == *" $unit "* ]] || systemctl is-active --quiet "$unit"; then
        say "Starting $unit"
        systemctl restart "$unit" || failed+=" $unit"
      fi
    done
  else
    say "systemd is not running here, so Edgewatch starts at the next boot"
  fi
  find "$PROGRAM" -maxdepth 1 -name 'release-*' ! -samefile "$release" -exec rm -rf {} +
}

report() {
  say "Installed $("$COMMANDS/edgewatch" --version)"
  [[ -z $instance ]] || say "Its settings are in $SETTINGS/$instance.yaml"
  if [[ $instance && -z $receiver ]] && ! "$COMMANDS/edgewatchctl" "$instance" doctor; then
    say "Mend what failed, and try again with: sudo edgewatchctl $instance doctor"
  fi
  if [[ $failed ]]; then
    say "Did not start:$failed. The journal says why: journalctl -e -u 'edgewatch*'"
    exit 1
  fi
}

remove() {
  ! systemd_runs || systemctl stop 'edgewatch@*.service' 'edgewatch-receive[r].service'
  rm -f "$UNITS"/{,*.wants/}edgewatch{@*,-receiver}.service "$COMMANDS"/{edgewatch,edgewatchctl}
  rm -rf "$PROGRAM"
  if [[ $purge ]]; then
    rm -rf --one-file-system "$SETTINGS" "$STATE" "$UNITS"/edgewatch{@*,-receiver}.service.d
    ! getent passwd edgewatch >/dev/null || userdel edgewatch
    say "Removed Edgewatch, $SETTINGS and $STATE. Clips in other folders stay"
  else
    say "Removed Edgewatch. Its settings stay in $SETTINGS, and its keys and clips in $STATE"
  fi
  ! systemd_runs || systemctl daemon-reload
}

read_options "$@"
check_options
check_system
if [[ $uninstall ]]; then
  remove
else
  install_packages
  build_release
  configure
  switch_to_release
  report
fi
