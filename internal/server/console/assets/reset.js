// The reset of a named session, which takes two clicks.

import { api } from "./api.js";
import { h, set } from "./dom.js";

// resetControl returns the button, and the panel that it opens.
export function resetControl(id, name) {
  const note = h("p", { role: "status" });
  const toggle = (open) => {
    [panel.hidden, button.ariaExpanded] = [!open, String(open)];
    (open ? cancel : button).focus();
  };
  async function reset() {
    confirm.disabled = true;
    try {
      const { session, warning } = await api(`sessions/${id}/reset`, "POST");
      if (warning) set(note, h("span.failed", null, `${name} was reset, but: ${warning}`));
      else location.assign(`#/sessions/${session}`);
    } catch (error) {
      set(note, h("span.failed", null, `${error.status ? "Not reset" : "No answer"}: ${error.message}`));
      confirm.disabled = false;
    }
  }
  const button = h("button.button.reset", { click: () => toggle(panel.hidden), "aria-expanded": "false" }, "Reset…");
  const confirm = h("button.button.primary", { click: reset }, `Reset ${name}`);
  const cancel = h("button.button", { click: () => toggle(false) }, "Cancel");
  const panel = h("div.warning.resetting", { hidden: "" },
    h("div", null,
      h("p", null, h("b", null, "A reset is safe only with a new conversation. "), "In an old one, the model still has all that it has read."),
      h("p.dim", null, "It ends this session, and begins the next from the grant's file and the manifests as they are now."), note),
    h("div.buttons", null, confirm, cancel));
  return { button, panel };
}
