#include "read/table_layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "read/names.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

using Columns = std::vector<std::size_t>;

/// As PNEZD is.
bool is_in_letters(std::string_view columns) {
  return lower_case(columns).find_first_not_of("pnezdxyh") == std::string::npos;
}

class LayoutFinder {
 public:
  LayoutFinder(const TextFile& file, std::size_t dimensions)
      : file_(file), dimensions_(dimensions), head_(read_head(file, dimensions)) {
    layout_.dialect = head_.dialect;
    find_header();
  }

  TableLayout run(const ReadOptions& options, const DecimalDegrees* angles) && {
    spell_ = options.spelling;
    if (!options.columns.empty()) {
      layout_.columns = given_columns(options.columns);
    } else if (!take_named_columns() && (angles == nullptr || !take_angle_columns(*angles))) {
      guess_columns();
    }
    if (!options.tolerance_column.empty()) {
      layout_.tolerance_column = given_column("tolerance_column", options.tolerance_column);
    } else if (const std::size_t k = std::min(find_name("tolerance"), find_name("tol"));
               k < header_.size() && dimensions_ == 3) {
      layout_.tolerance_column = k;
      note(fmt::format("column {} gives each point's tolerance", k + 1));
    }
    describe_columns();
    if (angles != nullptr) {
      if (layout_.columns[0] == column_at(angles->east)) layout_.facts.degrees = Claim::stated;
    } else if (layout_.facts.degrees == Claim::stated) {
      layout_.hemispheres = find_hemispheres(file_, head_, header_, layout_.columns);
    }
    find_code_columns(options.columns);
    find_width();
    find_body();
    find_normals();
    read_titles();
    return std::move(layout_);
  }

 private:
  void note(std::string_view text) { layout_.facts.notes.push_back(file_.about(text)); }
  void warn(std::string_view text) { layout_.facts.warnings.push_back(file_.about(text)); }

  void tell_choice(bool is_doubtful, std::string_view choice) {
    const std::string text = fmt::format("took {}; {} changes that", choice, spell_("columns"));
    is_doubtful ? warn(text) : note(text);
  }

  [[nodiscard]] std::size_t widest_row() const {
    const auto width = [&](std::size_t row) { return head_.lines[row].fields.size(); };
    return width(std::ranges::max(head_.rows, {}, width));
  }

  [[nodiscard]] bool is_row(const TableHead::Line& line) const {
    const auto known =
        std::span(head_.number_columns).first(std::min(dimensions_, head_.number_columns.size()));
    return std::ranges::all_of(known, [&](std::size_t k) { return line.has_number(k); });
  }

  [[nodiscard]] Fields names_in(const TableHead::Line& line) const {
    Fields names = line.fields;
    // Between blanks, a unit in brackets belongs to the name before it.
    for (std::size_t k = names.size(); k-- > 1 && head_.dialect.separator == ' ';) {
      if (!names[k].starts_with('(') && !names[k].starts_with('[')) continue;
      names[k - 1] = {std::to_address(names[k - 1].begin()), std::to_address(names[k].end())};
      names.erase(names.begin() + static_cast<std::ptrdiff_t>(k));
    }
    return names;
  }

  [[nodiscard]] std::size_t coordinates_in(const Fields& names) const {
    std::size_t named = 0;
    for (std::size_t d = 0; d < dimensions_; ++d) named += columns_named(names, d).empty() ? 0 : 1;
    return named;
  }

  /// The first line that can be a row: past a title that happens to hold numbers.
  [[nodiscard]] std::size_t first_possible_row() const {
    const std::size_t end = head_.rows.size() > 4 ? head_.rows[3] : 0;
    for (std::size_t k = 0; k < end; ++k) {
      const TableHead::Line& line = head_.lines[k];
      if (!line.is_number.empty() && std::ranges::count(line.is_number, true) == 0 &&
          coordinates_in(names_in(line)) == dimensions_) {
        return k;
      }
    }
    return 0;
  }

  /// Of the lines of words before the data: the last that names the most coordinates.
  void find_header() {
    std::size_t most = 0;
    for (start_ = first_possible_row(); start_ < head_.lines.size() && !is_row(head_.lines[start_]);
         ++start_) {
      const TableHead::Line& line = head_.lines[start_];
      const Fields names = names_in(line);
      const std::size_t named = coordinates_in(names);
      // A title or a comment is prose, unless it has the width of a row.
      const std::size_t width = head_.lines[head_.rows.back()].fields.size();
      const bool is_prose = (line.is_number.empty() || named < 2) && names.size() != width;
      if (names.size() < dimensions_ || named < most || is_prose ||
          std::ranges::count(line.is_number, true) > 1) {
        continue;
      }
      most = named;
      header_ = names;
      header_line_ = start_;
    }
    if (start_ == head_.lines.size()) ask_for_columns("the rows have no steady columns of numbers");
    if (header_.empty() && numbers_its_columns(start_)) {
      header_ = head_.lines[start_].fields;
      header_line_ = start_++;
    }
  }

  /// Whether a line is "0,1,2", as pandas heads unnamed columns, and the next is no grid point.
  [[nodiscard]] bool numbers_its_columns(std::size_t k) const {
    std::size_t next = 0;
    for (const std::string_view field : head_.lines[k].fields) {
      if (!field.empty() && field != std::to_string(next++)) return false;
    }
    if (k + 1 == head_.lines.size() || head_.dialect.separator == ' ') return false;
    const auto site = std::span(head_.number_columns)
                          .first(std::min<std::size_t>(head_.number_columns.size(), 2));
    return std::ranges::any_of(site, [&](std::size_t column) {
      const double value = head_.value(k + 1, column);
      return !is_whole_number(value) || std::abs(value) > 1000;
    });
  }

  [[noreturn]] void ask_for_columns(std::string_view reason) const {
    throw OptionError(
        "columns",
        fmt::format("{} in {}; say which columns hold the coordinates, such as 2,3,4 or PNEZD",
                    reason, file_.name()));
  }

  [[nodiscard]] std::size_t find_name(std::string_view name) const {
    return std::ranges::find(header_, lower_case(name), lower_case) - header_.begin();
  }

  [[nodiscard]] std::size_t given_column(const char* option, std::string_view word) const {
    const double number = parse_number(word).value_or(0);
    if (number >= 1 && number <= 10'000 && is_whole_number(number)) {
      return static_cast<std::size_t>(number) - 1;
    }
    const std::size_t k = find_name(word);
    if (k == header_.size()) {
      throw OptionError(option, quoted_piece(word) + " is no column number or name in the header");
    }
    return k;
  }

  [[nodiscard]] Columns given_columns(std::string_view text) const {
    Columns columns;
    if (is_in_letters(text)) {
      for (const char* names : {"ex", "ny", "zh"}) {
        const std::size_t k = lower_case(text).find_first_of(names);
        if (k != std::string::npos) columns.push_back(k);
      }
    } else {
      Fields words;
      split_fields(text, contains(text, ',') ? ',' : ' ', words);
      for (const std::string_view word : words) columns.push_back(given_column("columns", word));
    }
    if (columns.size() < dimensions_ || columns.size() > 3 ||
        std::set(columns.begin(), columns.end()).size() != columns.size()) {
      throw OptionError("columns",
                        "needs different columns for x, y and z, such as 2,3,4 or PNEZD");
    }
    columns.resize(dimensions_);
    return columns;
  }

  [[nodiscard]] bool holds_numbers(std::size_t column) const {
    return std::ranges::binary_search(head_.number_columns, column);
  }

  /// The header's size if it names none. A choice that could be wrong is told.
  std::size_t named_column(std::size_t dimension) {
    std::vector<NamedColumn> found = columns_named(header_, dimension);
    if (found.empty()) return header_.size();
    // GIS programs export a Z of zeros beside the field with the heights, and receivers leave the
    // columns of a grid empty if none was set.
    const auto is_filled = [&](const NamedColumn& named) {
      const auto is_set = [&](std::size_t row) { return head_.value(row, named.column) != 0; };
      return holds_numbers(named.column) && std::ranges::any_of(head_.rows, is_set);
    };
    const auto is_empty = [&](const NamedColumn& named) { return !holds_numbers(named.column); };
    if (dimension == 2 && !std::ranges::all_of(found, is_empty)) std::erase_if(found, is_empty);
    const bool is_first_filled = is_filled(found[0]);
    std::ranges::stable_partition(found, is_filled);
    const bool has_rival = dimension == 2 && found.size() > 1;
    if (has_rival || !found[0].is_exact || (!is_first_filled && found.size() > 1)) {
      tell_choice(has_rival && !(found[0].is_exact && is_first_filled),
                  fmt::format("the column {} as {}", quoted_piece(header_[found[0].column]),
                              "xyz"[dimension]));
    }
    return found[0].column;
  }

  /// Between blanks, a name of two words would shift those after it.
  void check_header_width(std::size_t last_column) const {
    if (holds_numbers(header_.size()) ||
        (header_.size() > widest_row() && last_column >= dimensions_)) {
      ask_for_columns("the header and the rows differ in width");
    }
  }

  /// With letters for the hemispheres, the parts have been joined by now.
  void refuse_split_angles(std::size_t north) const {
    if (north + 1 >= header_.size() || !holds_numbers(north + 1)) return;
    const std::string_view next = header_[north + 1];
    const auto is_whole = [&](std::size_t row) { return is_whole_number(head_.value(row, north)); };
    if (contains(lower_case(header_[north]), "lat") &&
        (has_word(next, "min") || has_word(next, "minutes") ||
         (has_word(next, "lat") && has_word(next, "m"))) &&
        std::ranges::all_of(head_.rows, is_whole)) {
      file_.fail(
          "its degrees and minutes are in columns of their own; join them, or follow each angle "
          "with a column of N, S, E or W");
    }
  }

  bool take_named_columns() {
    Columns columns;
    for (std::size_t d = 0; d < dimensions_; ++d) columns.push_back(named_column(d));
    if (std::ranges::count(columns, header_.size()) == std::ssize(columns)) return false;
    const std::size_t width = head_.lines[start_].fields.size();
    // R writes a name for each row, and none for that column.
    const bool names_rows = width == header_.size() + 1 && holds_numbers(header_.size()) &&
                            head_.lines[start_].text.starts_with('"');
    const std::size_t shift = names_rows ? 1 : 0;
    if (head_.dialect.separator == ' ' && shift == 0) check_header_width(std::ranges::max(columns));
    if (dimensions_ == 3 && columns[2] == header_.size() &&
        std::max(columns[0], columns[1]) < header_.size()) {
      Columns others = head_.number_columns;
      std::erase_if(others, [&](std::size_t k) {
        return k == columns[0] || k == columns[1] || k >= header_.size();
      });
      if (others.size() != 1) ask_for_columns("the header names no height");
      columns[2] = others[0];
      tell_choice(true, "the column " + quoted_piece(header_[others[0]]) + " as z");
    }
    if (std::ranges::count(columns, header_.size()) > 0) {
      if (std::min(columns[0], columns[1]) == header_.size()) return false;
      ask_for_columns("the header names only some coordinates");
    }
    if (std::set(columns.begin(), columns.end()).size() < dimensions_) {
      ask_for_columns("the header is unclear");
    }
    header_.insert(header_.begin(), shift, "");
    for (std::size_t& column : columns) column += shift;
    if (!std::ranges::all_of(columns, [&](std::size_t k) { return holds_numbers(k); })) {
      ask_for_columns("the header does not match the rows");
    }
    refuse_split_angles(columns[1]);
    // "Lat M" passes for a latitude in metres.
    if (columns[1] > 0) refuse_split_angles(columns[1] - 1);
    layout_.columns = columns;
    if (has_word(header_[columns[0]], "x")) doubt_order();
    return true;
  }

  /// A UTM northing is the larger by far.
  [[nodiscard]] bool is_utm(std::size_t east, std::size_t north) const {
    const double x = head_.value(start_, east);
    const double y = head_.value(start_, north);
    return x > 1e5 && x < 9e5 && y > 2.5e6 && y < 1e7;
  }

  /// Geodesists call north x.
  void doubt_order() {
    const Columns& c = layout_.columns;
    if (dimensions_ < 3 || !is_utm(c[1], c[0])) return;
    warn(fmt::format("x looks like a northing; if the surface is mirrored, give {}",
                     spell_("columns", fmt::format("{},{},{}", c[1] + 1, c[0] + 1, c[2] + 1))));
  }

  void guess_columns() {
    Columns numbers = head_.number_columns;
    if (numbers.size() < dimensions_) ask_for_columns("the rows have no steady columns of numbers");
    const bool numbered = starts_with_point_numbers(head_, start_, dimensions_);
    if (numbered) numbers.erase(numbers.begin());
    Columns& columns = layout_.columns = numbers;
    columns.resize(dimensions_);
    const Fields& first = head_.lines[start_].fields;
    if (!numbered && (columns[0] == 0 || first[0].empty())) {
      // Scans have up to a dozen columns. More are likely a matrix of heights.
      if (numbers.size() > 12) ask_for_columns("there are many columns and no header names them");
      if (numbers.size() > 3 || !header_.empty()) tell_choice(false, listed_columns());
      if (dimensions_ == 3 && head_.rows.size() > 20 &&
          starts_with_point_numbers(head_, start_, 2)) {
        warn(
            "took column 1 as x, though it looks like the numbers of the points; are "
            "the heights missing?");
      }
      doubt_order();
      return;
    }
    // Failing a sign of UTM, surveyors' files put north first.
    const bool described = first.size() > columns.back() + 1 && !holds_numbers(columns.back() + 1);
    const bool north_first =
        is_utm(columns[1], columns[0]) || (described && !is_utm(columns[0], columns[1]));
    if (north_first) std::swap(columns[0], columns[1]);
    warn(fmt::format("guessed the order {}, with {}; if the surface is mirrored, give {}",
                     north_first ? "PNEZD" : "PENZD", listed_columns(),
                     spell_("columns", north_first ? "PENZD" : "PNEZD")));
  }

  /// The column of the field that starts at a position in the text.
  [[nodiscard]] std::optional<std::size_t> column_at(std::size_t position) const {
    for (const TableHead::Line& line : head_.lines) {
      for (std::size_t k = 0; k < line.fields.size(); ++k) {
        if (line.fields[k].data() == &file_.text()[position]) return k;
      }
    }
    return std::nullopt;
  }

  /// The height is the first number after the angles, or else the last before them.
  bool take_angle_columns(const DecimalDegrees& angles) {
    const std::optional<std::size_t> east = column_at(angles.east);
    const std::optional<std::size_t> north = column_at(angles.north);
    if (!east || !north) return false;
    layout_.columns = {*east, *north};
    if (dimensions_ == 3) {
      Columns others = head_.number_columns;
      std::erase_if(others, [&](std::size_t k) { return k == east || k == north; });
      if (others.empty()) ask_for_columns("no column holds a height");
      const auto after = std::ranges::upper_bound(others, *east);
      const std::vector<NamedColumn> named = columns_named(header_, 2);
      layout_.columns.push_back(after == others.end() ? others.back() : *after);
      if (!named.empty() && holds_numbers(named[0].column)) layout_.columns[2] = named[0].column;
    }
    tell_choice(angles.is_order_guessed, listed_columns());
    return true;
  }

  [[nodiscard]] std::string listed_columns() const {
    const Columns& columns = layout_.columns;
    return fmt::format(
        "x from column {}, y from column {}{}", columns[0] + 1, columns[1] + 1,
        dimensions_ == 3 ? fmt::format(" and z from column {}", columns[2] + 1) : "");
  }

  void describe_columns() {
    for (const std::size_t k : layout_.columns) {
      if (std::ranges::count(head_.doubtful_columns, k) == 0) continue;
      const bool is_decimal = head_.dialect.mark_of(k) != head_.dialect.decimal_mark;
      warn(fmt::format(
          "took the mark in {}, and in all of column {}, {}, {}",
          quoted_piece(head_.lines[start_].has_number(k) ? head_.lines[start_].fields[k] : ""),
          k + 1,
          is_decimal ? "to be a decimal mark; if it groups thousands"
                     : "to group thousands; if it is a decimal mark",
          dimensions_ == 3 && k == layout_.columns[2]
              ? "give " + spell_("z_scale", is_decimal ? "1000" : "0.001")
              : "write it as in the other columns"));
    }
    if (std::ranges::max(layout_.columns) >= header_.size()) return;
    const Fields below =
        header_line_ + 1 < start_ ? head_.lines[header_line_ + 1].fields : Fields();
    read_table_units(file_, header_, below, layout_.columns, layout_.facts);
  }

  void read_titles() {
    const std::string_view top = header_.empty() ? layout_.body : head_.lines[header_line_].text;
    const std::string_view titles = file_.text().substr(0, top.data() - file_.text().data());
    if (layout_.facts.degrees == Claim::none &&
        read_units_in_prose(titles, Prose::of_table, layout_.facts)) {
      note("took a unit from the text above its rows; " + spell_("unit") + " changes that");
    }
  }

  /// Those that the header names; or else the D of PNEZD, the first column of words after the
  /// coordinates, or the one that follows them.
  void find_code_columns(const std::string& given) {
    Columns& codes = layout_.code_columns;
    for (auto k = column_of_codes(header_, 0); k; k = column_of_codes(header_, *k + 1)) {
      codes.push_back(*k);
    }
    const std::size_t letter = lower_case(given).find('d');
    if (is_in_letters(given) && letter != std::string::npos) codes = {letter};
    if (!codes.empty()) return;
    const std::size_t width = widest_row();
    const std::size_t next = std::ranges::max(layout_.columns) + 1;
    std::size_t words = next;
    while (words < width && holds_numbers(words)) ++words;
    if (words < width || (next < width && header_.empty())) codes = {words < width ? words : next};
  }

  void find_width() {
    const std::size_t width = head_.number_columns.size();
    const auto is_full = [&](std::size_t row) {
      const std::vector<bool>& is_number = head_.lines[row].is_number;
      return is_number.size() == width && std::ranges::count(is_number, false) == 0;
    };
    if (head_.dialect.separator == ' ' && width > dimensions_ && layout_.columns != Columns{0, 1} &&
        5 * std::ranges::count_if(head_.rows, is_full) >= 4 * std::ssize(head_.rows)) {
      layout_.width = width;
    }
  }

  void find_normals() {
    const std::size_t first = std::ranges::max(layout_.columns) + 1;
    const auto has_unit_vector = [&](std::size_t row) {
      return row < start_ ||
             std::abs(std::hypot(head_.value(row, first), head_.value(row, first + 1),
                                 head_.value(row, first + 2)) -
                      1) < 0.01;
    };
    const auto has_columns = [&](std::size_t row) {
      return row < start_ || head_.lines[row].has_number(first + 2);
    };
    if (dimensions_ == 3 && std::ranges::all_of(head_.rows, has_columns) &&
        std::ranges::all_of(head_.rows, has_unit_vector)) {
      layout_.normal_column = first;
    }
  }

  /// The body starts after the header, so that a bad first row is reported like any other.
  void find_body() {
    std::size_t first = header_.empty() ? 0 : header_line_ + 1;
    const auto is_title = [&](const TableHead::Line& line) {
      const auto has = [&](std::size_t k) { return line.has_number(k); };
      const auto is_whole_at = [&](std::size_t row) {
        const auto is_whole = [&](std::size_t k) { return is_whole_number(head_.value(row, k)); };
        return std::ranges::all_of(layout_.columns, is_whole);
      };
      // A date in a title has whole numbers, where a named point is like the other rows.
      return first < start_ &&
             (std::ranges::count_if(layout_.columns, has) < 2 ||
              (!line.has_number(0) && is_whole_at(first) && !is_whole_at(start_)));
    };
    std::size_t titles = 0;
    for (; is_title(head_.lines[first]); ++first) {
      titles += head_.lines[first].is_number.empty() ? 0 : 1;
    }
    for (std::size_t k = 0; k < first; ++k) {
      const std::string_view text = trimmed(head_.lines[k].text);
      const bool is_count = text.find_first_not_of("0123456789") == std::string_view::npos;
      if (is_count && (k + 1 == first || (k + 1 == header_line_ && !header_.empty()))) {
        layout_.count_line = text;
      }
    }
    if (titles > (layout_.count_line.empty() ? 0U : 1U)) {
      note(fmt::format("skipped the text before line {}", file_.line_of(head_.lines[first].text)));
    }
    layout_.body = file_.text().substr(head_.lines[first].text.data() - file_.text().data());
  }

  const TextFile& file_;
  std::size_t dimensions_;
  TableHead head_;
  /// The positions in the head of the first row and of the header.
  std::size_t start_ = 0;
  std::size_t header_line_ = 0;
  Fields header_;
  Spelling spell_;
  TableLayout layout_;
};

}  // namespace

TableLayout find_layout(const TextFile& file, const ReadOptions& options, std::size_t dimensions,
                        const DecimalDegrees* angles) {
  return LayoutFinder(file, dimensions).run(options, angles);
}

}  // namespace thbfit::detail
