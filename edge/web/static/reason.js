// Why there is an activity alarm or not. The scores alone do not settle that.

export function reasonFor({ ready, boxes, scores }, isAlarm, isArmed) {
  const isOver = (name) => name in scores && scores[name][0] >= scores[name][1];
  if (!ready) return "Still learning the scene, so activity cannot alarm yet.";
  if (boxes.length && !isArmed) return "What is boxed would alarm, but the camera is disarmed.";
  if (isAlarm)
    return boxes.length
      ? "The alarm is for what is boxed."
      : "It is quiet again; the alarm will end shortly.";
  if (isOver("motion") && "codebook" in scores && !isOver("codebook")) {
    return "No alarm: something moves, but the codebook finds nothing unusual in it.";
  }
  if (isOver("motion") || isOver("codebook")) {
    return "No alarm: the change is too small, outside the zones, or not yet proved to be a solid thing.";
  }
  return "No activity: neither motion nor codebook has reached its threshold.";
}
