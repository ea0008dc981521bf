#include "read/input_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <minizip/unzip.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <vector>

#include "read/column_names.hpp"
#include "read/text_file.hpp"

namespace thbfit::detail {
namespace {

namespace fs = std::filesystem;

struct Member {
  /// As the archive has it. Only its last part is ever used for a file.
  fs::path name;
  std::uint64_t size = 0;
  bool is_encrypted = false;
  unz64_file_pos position{};

  [[nodiscard]] std::string extension() const { return lower_case(name.extension().string()); }
  /// As a.prj and a.tif.aux.xml belong to a.tif.
  [[nodiscard]] bool belongs_to(const Member& other) const {
    return name.parent_path() == other.name.parent_path() &&
           lower_case(name.filename().string())
               .starts_with(lower_case(other.name.stem().string()) + ".");
  }
};

bool is_among(const std::string& word, std::string_view list) {
  return list.find(" " + word + " ") != std::string_view::npos;
}

/// Not a companion of some format, a document or a picture.
bool may_be_data(const Member& member) {
  const std::string name = lower_case(member.name.filename().string());
  for (const char* word : {"readme", "read_me", "liesmich", "metadata", "copyright"}) {
    if (name.find(word) != std::string::npos) return false;
  }
  if (has_word(name, "licence") || has_word(name, "license")) return false;
  return !name.starts_with('.') &&
         !is_among(
             member.extension(),
             " .aux .bmp .clr .cpg .csvt .cst .db .dbf .doc .docx .gfw .gif .hdr .htm .html .ini "
             ".jgw .jpeg .jpg .lasx .lax .lyr .lyrx .md .mgrd .mtl .ovr .pdf .pgw .png .prj .qix "
             ".qmd .qml .qpj .rrd .rtf .sbn .sbx .sgrd .shx .sld .stx .tfw .tifw .wld .xsd .xsl ");
}

/// By the start of a file whose extension documents have too. A table has three numbers on more
/// than that share of its lines.
bool looks_like_data(const std::string& extension, std::string_view start, double share) {
  const auto has = [&](std::string_view word) {
    return start.find(word) != std::string_view::npos;
  };
  if (has(std::string_view("\0", 1))) return true;
  if (extension == ".xml") return has("LandXML");
  if (extension == ".json") return has("\"features\"") || has("\"coordinates\"");
  double surplus = 0;
  while (!start.empty()) {
    std::string_view line = take_raw_line(start);
    int numbers = 0;
    for (auto word = take_word(line, " \t,;|\""); !word.empty();
         word = take_word(line, " \t,;|\"")) {
      numbers += word.find_first_of("0123456789") <= 1 ? 1 : 0;
    }
    surplus += (numbers >= 3 ? 1 : 0) - share;
  }
  return surplus > 0;
}

class Archive {
 public:
  Archive(const fs::path& path, const Source& source)
      : source_(source), file_(unzOpen64(path.c_str()), unzClose) {
    if (!file_) source.fail("the ZIP archive is cut off or damaged");
    for (int status = unzGoToFirstFile(file_.get()); status != UNZ_END_OF_LIST_OF_FILE;
         status = unzGoToNextFile(file_.get())) {
      unz_file_info64 info{};
      std::string name(4096, '\0');
      if (status != UNZ_OK ||
          unzGetCurrentFileInfo64(file_.get(), &info, name.data(), name.size() - 1, nullptr, 0,
                                  nullptr, 0) != UNZ_OK) {
        source.fail("the ZIP archive is cut off or damaged");
      }
      name.resize(name.find('\0'));
      std::ranges::replace(name, '\\', '/');
      Member member{name, info.uncompressed_size, (info.flag & 1U) != 0};
      unzGetFilePos64(file_.get(), &member.position);
      if (member.name.has_filename()) members_.push_back(std::move(member));
    }
  }

  [[nodiscard]] Member data_set() const {
    std::vector<Member> all;
    std::ranges::copy_if(members_, std::back_inserter(all), may_be_data);
    std::vector<Member> sets;
    std::vector<std::string> names;
    for (const Member& member : all) {
      if (member.name == "[Content_Types].xml" || member.name == "mimetype") {
        source_.fail("this is a spreadsheet or a document; save it as CSV first");
      }
      // A grid's or a scan's own text file describes it, unless it has next to nothing but rows.
      // Elsewhere a long title may stand over a table, so one row will do.
      const auto owns = [&](const Member& other) {
        return !is_among(other.extension(), " .csv .dxf .json .txt .xml ") &&
               member.belongs_to(other);
      };
      const bool is_companion = member.extension() == ".txt" && std::ranges::any_of(all, owns);
      if (sets.size() > 8 || (all.size() > 1 && is_document(member, is_companion ? 0.9 : 0))) {
        continue;
      }
      sets.push_back(member);
      names.push_back(sets.size() > 8 ? "..." : printable(member.name.string()));
    }
    if (sets.empty()) source_.fail("the archive holds no data set");
    if (sets.size() > 1) {
      source_.fail(fmt::format("the archive holds several data sets ({}); unpack it first",
                               fmt::join(names, ", ")));
    }
    return sets[0];
  }

  void unpack(const Member& data, const fs::path& folder) const {
    for (const Member& member : members_) {
      if (member.name == data.name || member.belongs_to(data)) unpack_one(member, folder);
    }
  }

 private:
  [[nodiscard]] bool is_document(const Member& member, double share) const {
    if (!is_among(member.extension(), " .csv .json .txt .xml ") || member.is_encrypted ||
        unzGoToFilePos64(file_.get(), &member.position) != UNZ_OK ||
        unzOpenCurrentFile(file_.get()) != UNZ_OK) {
      return false;
    }
    std::string start(1U << 14U, '\0');
    const int size = unzReadCurrentFile(file_.get(), start.data(), start.size());
    unzCloseCurrentFile(file_.get());
    return size >= 0 &&
           !looks_like_data(member.extension(), std::string_view(start).substr(0, size), share);
  }

  void unpack_one(const Member& member, const fs::path& folder) const {
    const auto fail = [&](std::string_view problem) {
      source_.fail(fmt::format("its file {} {}", printable(member.name.string()), problem));
    };
    if (member.is_encrypted) fail("has a password; unpack it first");
    if (std::error_code unknown; member.size > space(folder, unknown).available / 2) {
      fail("is too large for the temporary folder, which TMPDIR sets");
    }
    if (unzGoToFilePos64(file_.get(), &member.position) != UNZ_OK ||
        unzOpenCurrentFile(file_.get()) != UNZ_OK) {
      fail("is damaged, or compressed by a method other than Deflate; unpack it first");
    }
    std::ofstream out(folder / member.name.filename(), std::ios::binary);
    std::vector<char> buffer(1U << 16U);
    std::uint64_t size = 0;
    for (int count = 1; count > 0 && size <= member.size && out; size += count) {
      count = unzReadCurrentFile(file_.get(), buffer.data(), buffer.size());
      if (count < 0) fail("is damaged");
      out.write(buffer.data(), count);
    }
    if (!out.flush()) fail("cannot be written to the temporary folder, which TMPDIR sets");
    if (unzCloseCurrentFile(file_.get()) != UNZ_OK || size != member.size) fail("is damaged");
  }

  const Source& source_;
  std::unique_ptr<void, int (*)(void*)> file_;
  std::vector<Member> members_;
};

std::shared_ptr<const fs::path> temporary_folder(const Source& source) {
  std::error_code error;
  std::string name = (fs::temp_directory_path(error) / "thbfit-XXXXXX").string();
  if (error || ::mkdtemp(name.data()) == nullptr) {
    source.fail("there is no temporary folder to unpack it in; TMPDIR sets one");
  }
  return {new fs::path(name), [](const fs::path* folder) {
            std::error_code ignored;
            remove_all(*folder, ignored);
            delete folder;
          }};
}

}  // namespace

InputFile::InputFile(const fs::path& path) : path_(path), source_(path) {
  std::error_code unknown;
  if (!source_.bytes().starts_with("PK\x03\x04") || !is_regular_file(path, unknown) ||
      is_among(lower_case(path.extension().string()), " .xlsx .ods ")) {
    return;
  }
  const Source packed = source_;
  const Archive archive(path, packed);
  const Member data = archive.data_set();
  folder_ = temporary_folder(packed);
  archive.unpack(data, *folder_);
  path_ = *folder_ / data.name.filename();
  source_ = Source(path_, Source::Name{name_of(path) + "/" + printable(data.name.string())});
}

}  // namespace thbfit::detail
