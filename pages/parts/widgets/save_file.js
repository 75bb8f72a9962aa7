// Saves a file that the server has sent, once, however often it is sent. See save_file.py.

const saved = (window.epicoreSaved ??= new Set());

export default function ({ data, setTriggerValue }) {
  const { id, name, mime, content } = JSON.parse(new TextDecoder().decode(data));
  if (saved.has(id)) return;
  saved.add(id);
  const bytes = Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: mime }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  setTriggerValue("saved", id);
}
