/* A student's answers and number. They stay in this browser, and leave it only as the answer sheet.
 *
 * An answer is {lesson, title, step, stepTitle, id, order, question, answer, check, link, student}.
 * Each has a key of its own, so that two tabs do not write over each other's.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const PREFIX = "pspm-answer ";
  const STUDENT = "pspm-student";
  const COLUMNS = ["student", "lesson", "step", "question", "answer", "check", "link", "id"];
  const FORGET = "Delete all your answers and your number from this browser? Download them first if you need them.";
  const UNKEPT = "This browser does not keep them. Download them before you close or reload the page.";

  let version = 0;
  const listeners = new Set();
  const subscribe = (listener) => (listeners.add(listener), () => listeners.delete(listener));
  const changed = () => (version++, listeners.forEach((listener) => listener()));
  addEventListener("storage", changed);

  const keyOf = ({ lesson, id }) => `${PREFIX}${lesson} ${id}`;
  const isAnswer = (each) => ["lesson", "title", "answer", "link"].every((key) => typeof each?.[key] === "string");
  const isGiven = (each) => isAnswer(each) && each.answer.trim() !== "";
  const all = () => pspm.local.keys(PREFIX).map(pspm.local.get).filter(isGiven);
  const student = () => String(pspm.local.get(STUDENT) ?? "");

  pspm.answers = {
    student,
    setStudent(number) {
      if (student() && student() !== number) pspm.forgetBookmarks(); // their links have the old one
      pspm.local.set(STUDENT, number);
      changed();
    },
    /** A React hook: render again whenever anything stored changes. */
    useChanges: () => React.useSyncExternalStore(subscribe, () => version),
    get: (about) => [pspm.local.get(keyOf(about))].find(isAnswer),
    /** The address of this page with a query. */
    link: (search = pspm.viewNow().search) => location.origin + pspm.address.of(location.pathname + search),
    save(about, changes) {
      pspm.local.set(keyOf(about), { ...pspm.answers.get(about), ...about, ...changes });
      changed();
    },
  };

  function download() {
    const inOrder = (a, b) => a.title.localeCompare(b.title) || a.step - b.step || a.order - b.order;
    const rows = all()
      .sort(inOrder)
      .map((each) => ({ ...each, student: student(), lesson: each.title, step: `${each.step}. ${each.stepTitle}` }))
      .map((each) => COLUMNS.map((column) => String(each[column] ?? "")));
    const whose = student().replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "");
    pspm.saveRows([COLUMNS, ...rows], `answers${whose && "-"}${whose}.csv`);
  }

  function forget() {
    if (!confirm(FORGET)) return;
    [...pspm.local.keys(PREFIX), STUDENT].forEach(pspm.local.remove);
    pspm.forgetBookmarks();
    changed();
  }

  /** In a lesson, how many of its `questions` are answered. Above the list, all answers, if there are any. */
  pspm.AnswerSheet = function ({ lesson, questions }) {
    pspm.answers.useChanges();
    const given = all();
    if (!lesson && !given.length && !student()) return null;
    const here = given.filter((each) => each.lesson === lesson && questions.includes(each.id)).length;
    const count = lesson
      ? `${here} of ${questions.length} answered.`
      : `This browser has ${given.length} answer${given.length === 1 ? "" : "s"} of yours.`;
    const onChange = (event) => pspm.answers.setStudent(event.target.value);
    const box = h("input", { type: "text", value: student(), maxLength: 30, autoComplete: "off", onChange });
    const button = (label, onClick, disabled) => h("button", { type: "button", className: "quiet", onClick, disabled }, label);
    return h(
      "div",
      { className: "answer-sheet" },
      h("span", null, count),
      !lesson && h("label", null, "Student number ", box),
      button("Download answer sheet", download, !given.length),
      !lesson && button("Delete my answers", forget),
      given.length > 0 && !pspm.local.keeps() && h("p", { className: "message", role: "alert" }, UNKEPT),
    );
  };
})();
