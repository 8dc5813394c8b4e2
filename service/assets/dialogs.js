// How a live page speaks up: a passing notice, or a question that needs an answer.

import { h, icon, iconButton, sentence } from './dom.js';

const NOTICE_STAYS = 5000;
const REFUSAL_STAYS = 15000;

const notices = h('div.notices', { role: 'status' });
document.body.append(notices);

function notice(tone, sign, text, stays) {
  const close = iconButton('cross', 'Dismiss', () => notices.replaceChildren());
  const element = h('div.notice', {}, h(`span.${tone}`, {}, icon(sign)), h('p', {}, text), close);
  close.classList.add('quiet');
  notices.replaceChildren(element);
  setTimeout(() => element.remove(), stays);
}

export const tell = (text) => notice('good', 'check', text, NOTICE_STAYS);
export const complain = (error) => notice('bad', 'alert', sentence(error.message), REFUSAL_STAYS);

/**
 * Resolves to the value of the button that is pressed, or to null. Each of `answers` is `[words, value, classes]`.
 * The dialog opens with its focus on what is harmless: a field of `body`, or else the way out.
 */
export function ask(title, body, answers, wayOut = 'Go back') {
  const dialog = h('dialog.question', { 'aria-label': title });
  const answer = ([words, , classes = ''], place) => h(`button${classes}`, { value: place }, words);
  const leave = h('button', { type: 'button', onclick: () => dialog.close() }, wayOut);
  const parts = [h('h3', {}, title), body, h('div.answers', {}, answers.map(answer), leave)];
  dialog.append(h('form', { method: 'dialog' }, parts));
  document.body.append(dialog);
  dialog.showModal();
  (dialog.querySelector('input') ?? leave).focus();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === '' ? null : answers[dialog.returnValue][1]);
    };
  });
}
