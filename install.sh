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
Usage: sudo ./install.sh [--broker URL] [--name NAME] [--source SOURCE] [--web] [--labels [FILE]]
       sudo ./install.sh --receiver --broker URL [--out DIR]
       sudo ./install.sh --uninstall [--purge]

  --broker URL     mqtt://user@host or mqtts://user@host. The password is asked for, unless it is in
                   the URL, and is kept where only root can read it.
  --name NAME      The camera's name; the host's by default. A new name adds a camera.
  --source SOURCE  picamera, a device such as /dev/video0, or an RTSP or HTTP URL. By default, the
                   Pi camera or webcam that is there.
  --web            Serve the set-up page to the home network. Its password is asked for, or made.
  --labels [FILE]  Tell people, vehicles and animals apart. Downloads the model, unless FILE is one.
  --receiver       Set up the hub's receiver instead of a camera.
  --out DIR        Where the receiver puts clips; /srv/edgewatch by default.
  --uninstall      Remove the program. Settings, keys and clips stay, unless --purge is given too.

Running it again upgrades. Keys, clips, and all settings that no option names stay as they are.
END
}

say() { printf '==> %s\n' "$*" >&2; }

fail() {
  printf 'install.sh: %s\n' "$1" >&2
  exit "${2-1}"
}

refuse() { fail "$1" 2; }

read_options() {
  broker='' name='' source='' out='' receiver='' web='' labels='' model='' uninstall='' purge=''
  while (($#)); do
    case $1 in
      --broker=* | --name=* | --source=* | --out=* | --labels=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
      --broker | --name | --source | --out)
        [[ ${2-} && $2 != --* ]] || refuse "$1 needs a value"
        printf -v "${1#--}" %s "$2"
        shift 2
        ;;
      --labels)
        labels=yes
        shift
        [[ $# == 0 || $1 == --* ]] || { model=$1 && shift; }
        ;;
      --receiver | --web | --uninstall | --purge)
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
  [[ -z $uninstall || -z $broker$name$source$out$receiver$web$labels ]] ||
    refuse "--uninstall removes the whole program, and takes no option but --purge"
  [[ -z $out || $receiver ]] || refuse "--out goes with --receiver"
  [[ -z $receiver || -z $name$source$web$labels ]] ||
    refuse "--name, --source, --web and --labels are for a camera, not for --receiver"
  [[ -z $model || -f $model ]] || refuse "--labels takes a model's file, or nothing to download one"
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

apt_install() {
  # A freshly started Pi is often busy with its own updates.
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    -o DPkg::Lock::Timeout=300 "$@" >/dev/null
}

install_packages() {
  say "Installing system packages"
  apt-get update -qq >&2 || say "Some package lists could not be updated; going on with those at hand"
  apt_install --no-upgrade ca-certificates procps python3 python3-numpy python3-pip systemd
}

# Sets `tested` to the file with the versions that are tested on this system's Python.
choose_versions() {
  local python
  python=$(python3 -I -c 'import sys; print("%d.%d" % sys.version_info[:2])')
  case $python in
    3.11) tested=$CLONE/constraints/bookworm.txt ;;
    3.13) tested=$CLONE/constraints/trixie.txt ;;
    3.? | 3.10) refuse "this needs Python 3.11, which comes with Bookworm and later" ;;
    *)
      say "No versions are tested on Python $python, so the newest libraries are taken"
      tested=/dev/null
      ;;
  esac
}

# Whether apt has installed this Python library, in its tested version or a later one.
is_recent() {
  local found
  found=$(dpkg-query --show --showformat '${db:Status-Status} ${source:Upstream-Version}' "python3-$1")
  [[ $found == 'installed '* ]] && dpkg --compare-versions "${found#* }" ge "$(sed -n "s/^$1==//p" "$tested")"
} 2>/dev/null

# Only Raspberry Pi OS has it. apt keeps it matched to libcamera, and has the PyAV that its encoder needs.
install_picamera2() {
  [[ -z $receiver ]] && apt-cache show python3-picamera2 &>/dev/null || return 0
  local library
  for library in av picamera2; do
    ! is_recent "$library" || continue
    say "Installing python3-$library"
    apt_install "python3-$library"
    is_recent "$library" || say "apt's python3-$library is older than the tested one; a Pi camera may not work"
  done
}

# Each release gets an environment of its own, so that a failed upgrade leaves the last one running.
build_release() {
  say "Installing Edgewatch and its libraries"
  mkdir -p "$PROGRAM"
  release=$(mktemp -d "$PROGRAM/release-XXXXXX")
  trap '[[ $PROGRAM/current -ef $release ]] || rm -rf "$release"' EXIT
  chmod 755 "$release"
  python3 -I -m venv --system-site-packages --without-pip "$release"

  # Not in the clone, which would get files of root's, nor in /tmp, which may be a small Pi's memory.
  local work=$release/work
  mkdir -p "$work/source"
  cp -r "$CLONE"/{pyproject.toml,README.md,edge} "$work/source"
  # picamera2 is built against the system's numpy, and stops importing under any other.
  python3 -I -c 'import numpy; print(f"numpy=={numpy.__version__}")' >"$work/constraints.txt"
  sed '/^numpy==/d' "$tested" >>"$work/constraints.txt"
  # Conflicts among apt's packages are not ours, and pip would call them errors.
  TMPDIR=$work "$release/bin/python" -I -m pip install --quiet --no-cache-dir --prefer-binary --no-warn-conflicts \
    --disable-pip-version-check --constraint "$work/constraints.txt" "$work/source" >&2
  rm -rf "$work"
}

try_release() {
  say "Recording, sealing and checking a trial clip"
  "$release/bin/python" -I -c 'import edge.cli.run, edge.cli.receive'
  if python3 -I -c 'import picamera2' &>/dev/null; then
    "$release/bin/python" -I -c 'import picamera2'
  fi
  "$release/bin/python" -I -m edge.doctor.recording >&2 ||
    fail "Edgewatch cannot record with this system's libraries, so this version was not installed"
}

# Sets `instance` to the one that the options are about, or to nothing on a plain upgrade.
configure() {
  getent passwd edgewatch >/dev/null ||
    useradd --system --user-group --groups video --home-dir "$STATE" --shell /usr/sbin/nologin edgewatch
  [[ -z $receiver ]] || prepare_receiver_folder
  # Through the environment, which other users cannot read.
  instance=$(BROKER=$broker NAME=$name SOURCE=$source RECEIVER=$receiver WEB=$web LABELS=$labels MODEL=$model \
    PYTHONPATH=$CLONE "$release/bin/python" -BPs -X utf8 -m installer.configure "$SETTINGS" "$STATE" edgewatch)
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
  wanted=()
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
}

# Before a new camera's service starts and takes the device, so that the clip is of the camera's own video.
examine_camera() {
  diagnosis=''
  [[ $instance && -z $receiver ]] || return 0
  say "Trying the camera, the broker and the disk"
  diagnosis=$("$COMMANDS/edgewatchctl" "$instance" doctor) || true
  printf '%s\n' "$diagnosis"
}

start_services() {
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
  local controllers=/sys/fs/cgroup/cgroup.controllers
  if systemd_runs && ! grep -qsw memory "$controllers"; then
    say "This kernel enforces no memory cap; on a Pi, add cgroup_enable=memory to /boot/firmware/cmdline.txt"
  fi
  [[ -z $instance ]] || say "The settings are in $SETTINGS/$instance.yaml"
  [[ $diagnosis != *FAIL* ]] || say "Mend what failed, and try again with: sudo edgewatchctl $instance doctor"
  [[ -z $failed ]] || fail "did not start:$failed. The journal says why: journalctl -e -u 'edgewatch*'"
  # A camera or a broker may yet be plugged in. That no clip can be made will not pass by itself.
  [[ -z $instance || $receiver ]] || grep -q '^ok  *recording' <<<"$diagnosis" ||
    fail "$instance is set up, but could not record a clip"
  say "Installed $("$COMMANDS/edgewatch" --version)"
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
  choose_versions
  install_picamera2
  build_release
  try_release
  configure
  switch_to_release
  examine_camera
  start_services
  report
fi
