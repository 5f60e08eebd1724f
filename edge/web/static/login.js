// The password form.

import { call } from "./api.js";
import { byId } from "./dom.js";
import { onUpdate, state } from "./state.js";
import { toast } from "./toast.js";

/** Resolves once the daemon has taken a password. */
export function logIn() {
  const { form } = byId("password");
  byId("login").hidden = false;
  byId("password").focus();
  return new Promise((resolve) => {
    form.onsubmit = async (event) => {
      event.preventDefault();
      try {
        await call("POST", "session", { password: byId("password").value });
        byId("login").hidden = true;
        form.reset();
        resolve();
      } catch (refusal) {
        byId("login-error").textContent = refusal.message;
        byId("password").select();
      }
    };
  });
}

export function startLogOut() {
  onUpdate(() => (byId("log-out").hidden = !state.status.has_password));
  byId("log-out").onclick = () =>
    call("DELETE", "session").then(
      () => location.reload(),
      (refusal) => toast(refusal.message),
    );
}
