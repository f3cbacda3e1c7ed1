import { act, messageOf } from "./api.js";
import { find, isolated } from "./dom.js";

/**
 * Asks before an action, with a field for a reason. A refusal shows in the dialog, which stays open.
 * @param {string} verb
 * @param {string} subject A player's text.
 * @param {string} route
 * @param {Record<string, string>} action
 * @param {() => void} onDone
 */
export function confirmAction(verb, subject, route, action, onDone) {
  const dialog = find("dialog", HTMLDialogElement);
  const reason = find("#reason", HTMLInputElement);
  const failure = find("#failure", HTMLElement);
  find("#question", HTMLElement).replaceChildren(`${verb} `, isolated(subject), "?");
  find("#confirm", HTMLElement).textContent = verb;
  reason.value = failure.textContent = "";
  find("#cancel", HTMLElement).onclick = () => dialog.close();
  find("form", HTMLFormElement, dialog).onsubmit = async (event) => {
    event.preventDefault();
    try {
      await act(route, { ...action, reason: reason.value });
      dialog.close();
      onDone();
    } catch (error) {
      failure.textContent = messageOf(error);
    }
  };
  dialog.showModal();
}
